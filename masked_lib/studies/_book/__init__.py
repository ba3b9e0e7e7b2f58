"""The studies that the book reports. Nothing here is needed for a study of your own."""
