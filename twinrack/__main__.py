from twinrack.cli import main

main()
