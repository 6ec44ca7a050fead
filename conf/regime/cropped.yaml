# Every crop of a trial is an example, computed in one dense pass; their outputs are averaged
cropped: true
