from infimum.cli.main import main

raise SystemExit(main())
