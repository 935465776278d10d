"""What is known of the files that particular devices, apps and data sets write."""
