# The signal as the dataset gives it, in microvolts
{}
