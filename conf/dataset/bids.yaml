# Written by `make conf` from gpuemo.data.datasets.annotated.
name: bids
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
# The class of each event to use, as `{T1: left}`. By default each event is a class.
events: null
# A trial's length in seconds. By default it is the event's own, or lasts until the next.
duration: null
# The task whose recordings to use; by default all.
task: null
# The column of events.tsv that holds the class; by default `trial_type`, or else `value`. `task`
# labels each whole recording by its task, as happens where there are no events.
label_column: null
