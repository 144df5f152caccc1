"""Enrolment in waves: each is drawn when it arrives, and offsets the imbalance that earlier ones left."""
