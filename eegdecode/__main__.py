import sys

from eegdecode.cli.main import main

sys.exit(main())
