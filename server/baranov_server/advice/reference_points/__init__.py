"""The analysis `refpoints`: reference points, and the stock's status."""
