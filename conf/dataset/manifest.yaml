# Written by `make conf` from gpuemo.data.datasets.manifest.
name: manifest
# Its file or folder, or a folder somewhat above.
path: null
# The sampling rate in Hz, for text, arrays and XDF. It is trusted before all else.
sfreq: null
# The unit of the file's numbers, where it states none or a wrong one: `V`, `mV`, `uV` or `nV`.
unit: null
# The code page of a text file that is not Unicode or Western, such as `cp1251`.
encoding: null
# The array in a `.mat` or `.npz` file, such as `data`, `EEG.data`, or `data[3]` for its fourth
# trial. `data[:,:,3]` says that the trials are on the last axis.
variable: null
# The channels of an array, or of text without a header: a list, or a data set's cap such as `seed`.
channel_names: null
# The name or the number of the EEG stream, in an XDF file that has several.
stream: null
# Makes the labels ratings. A rating above this is `high`, and any other `low`.
threshold: null
