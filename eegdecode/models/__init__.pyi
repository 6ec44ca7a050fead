from .csp import CSPClassifier as CSPClassifier
from .deep4 import Deep4Net as Deep4Net
from .eegnet import EEGNet as EEGNet
from .fbcsp import FBCSPClassifier as FBCSPClassifier
from .shallow import ShallowFBCSPNet as ShallowFBCSPNet
from .tangent_space import TangentSpaceClassifier as TangentSpaceClassifier
