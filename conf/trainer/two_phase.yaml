# Adam with max-norm, tied crop loss and two-phase early stopping (Schirrmeister et al. 2017)
schedule: constant
stopping: two_phase
epochs: 800
patience: 80
lr: 1e-3
weight_decay: 0
batch_size: 60
max_norm: true
tied_loss: 1
