from dendmem.cli.main import main

main()
