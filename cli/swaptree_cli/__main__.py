import sys

from swaptree_cli.main import main

sys.exit(main())
