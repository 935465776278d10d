from onbody.cli import main

main()
