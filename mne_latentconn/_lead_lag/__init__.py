"""What LaDynS and LDFA-H share."""
