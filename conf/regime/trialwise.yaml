# One prediction from each whole trial
cropped: false
