# AdamW with cosine annealing for a fixed number of epochs; the last epoch is the model
schedule: cosine
stopping: last_epoch
