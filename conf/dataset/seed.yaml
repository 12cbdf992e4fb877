name: seed
path: null
