from . import models as models
from .api import load as load
from .api import run as run
from .errors import ConfigError as ConfigError
from .errors import DataError as DataError
from .errors import EegdecodeError as EegdecodeError
from .errors import TrainingError as TrainingError
from .experiment.run import Run as Run
