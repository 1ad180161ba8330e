"""PEAQ, basic version: ITU-R BS.1387, as read by Kabal's "An Examination and Interpretation of ITU-R BS.1387"."""
