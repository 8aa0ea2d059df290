from jaxwave.cli.main import main

main()
