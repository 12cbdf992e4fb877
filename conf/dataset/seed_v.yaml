name: seed_v
path: null
