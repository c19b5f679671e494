from xsolve.cli.main import main

main()
