from ampgate.cli import main

main()
