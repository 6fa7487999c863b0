from ictus.cli import main

main()
