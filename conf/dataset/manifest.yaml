name: manifest
path: null      # a CSV, TSV or xlsx file, or its folder
sfreq: null     # these three are for text files that do not state them
unit: null
encoding: null
