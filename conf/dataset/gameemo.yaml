# Written by `make conf` from gpuemo.data.datasets.gameemo.
name: gameemo
# Its file or folder, or a folder somewhat above.
path: null
# Which of the download's two versions to read; by default the raw one, if it is there.
signals: null
