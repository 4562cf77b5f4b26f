strutd_add_folders(strutctl ../gateway)
