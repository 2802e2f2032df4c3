from tieline_cli.main import main

main()
