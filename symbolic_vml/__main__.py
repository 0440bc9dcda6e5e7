from symbolic_vml.cli.app import main

main()
