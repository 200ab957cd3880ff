"""``python -m ptt_review``, for where the command is not on the path."""

from ptt_review.cli.main import main

if __name__ == "__main__":
    main()
