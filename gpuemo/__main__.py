from gpuemo.cli import main

raise SystemExit(main())
