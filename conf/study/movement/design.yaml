# What each design choice of the deep and shallow nets is worth (Schirrmeister et al. 2017)
extends: _convnets
title: Design choices of the deep and shallow ConvNets
axes:
  change:
    baseline: {label: Baseline}
    no_norm: {label: No batch norm, use: {model.batch_norm: false}}
    no_dropout: {label: No dropout, use: {model.dropout: 0}}
    neither: {label: Neither, use: {model.batch_norm: false, model.dropout: 0}}
    unsplit: {label: Unsplit first layer, use: {model.split_first_layer: false}}
    no_tied_loss: {label: No tied loss, use: {trainer.tied_loss: 0}}
    relu: {label: ReLU, use: {model.activation: relu}}
    square_mean:
      label: Block 1 as square, mean, log
      use: {model.first_block: [square, mean, log]}
    square_max:
      label: Block 1 as square, max, log
      use: {model.first_block: [square, max, log]}
    two_convs:
      label: Two convolutions of length 6
      use: {model.double_convs: true, model.kernel_lengths: [6, 6, 6, 6]}
    plain_relu:
      label: ReLU, no batch norm, no dropout
      use: {model.activation: relu, model.batch_norm: false, model.dropout: 0}
    sqrt: {label: Square root for log, use: {model.after_pooling: sqrt}}
    elu_mean:
      label: ELU, mean-pooling
      use: {model.activation: elu, model.after_pooling: identity}
    elu_max:
      label: ELU, max-pooling
      use: {model.activation: elu, model.pooling: max, model.after_pooling: identity}
rules:
  - {unless: {model: [deep4, shallow]}, skip: true}
  - {when: {model: deep4, change: [sqrt, elu_mean, elu_max]}, skip: true}
  - when: {model: shallow, change: [relu, square_mean, square_max, two_convs, plain_relu]}
    skip: true
notes:
  - With two convolutions of length 6, the first block has two temporal ones before the spatial one.
tables:
  change:
    title: Change in accuracy, over all subjects
    rows: change
    columns: [model, band]
    combine: data
    baseline: {change: baseline}
    show: change
    source: >-
      Schirrmeister et al. 2017. Approximate values are read off the figures of the thesis, to
      about 0.3; the others are from the authors' notebook
    published:
      baseline: {deep4/from0: 84.0, deep4/from4: 83.1, shallow/from0: 83.2, shallow/from4: 85.2}
      no_norm: {deep4/from0: ~-0.5, deep4/from4: ~-1.0, shallow/from0: ~-2.2, shallow/from4: ~-0.5}
      no_dropout:
        {deep4/from0: ~-4.1*, deep4/from4: ~-3.2, shallow/from0: ~-1.4, shallow/from4: ~1.0}
      neither:
        {deep4/from0: ~-4.0**, deep4/from4: ~-8.0***, shallow/from0: ~-3.1*, shallow/from4: ~-2.0*}
      unsplit:
        {deep4/from0: ~-1.0, deep4/from4: ~-0.4, shallow/from0: ~-3.9**, shallow/from4: ~-0.1}
      no_tied_loss:
        {deep4/from0: ~-1.3, deep4/from4: ~-1.5, shallow/from0: ~0.5, shallow/from4: ~0.5}
      relu: {deep4/from0: ~-5.1**, deep4/from4: ~-6.7**}
      square_mean: {deep4/from0: ~-6.0**, deep4/from4: ~-3.3}
      square_max: {deep4/from0: ~-5.7***, deep4/from4: ~-2.8}
      two_convs: {deep4/from0: 0.8, deep4/from4: -0.7}
      plain_relu: {deep4/from0: -11.1, deep4/from4: -16.9}
      sqrt: {shallow/from0: ~-1.9*, shallow/from4: ~-1.9}
      elu_mean: {shallow/from0: ~-4.0**, shallow/from4: ~-2.9*}
      elu_max: {shallow/from0: ~0.0, shallow/from4: ~-1.9}
