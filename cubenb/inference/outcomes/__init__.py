"""From the endline's columns to what is analysed: outcomes and indices, round by round."""
