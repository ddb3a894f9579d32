from groundtone.cli import main

main()
