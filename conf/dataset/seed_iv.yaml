name: seed_iv
path: null
