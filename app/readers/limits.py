"""How large a file may be. Ten years of one-minute data are 5.3 million rows."""

MAX_BYTES = 512 * 2**20
