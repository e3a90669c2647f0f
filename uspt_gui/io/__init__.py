"""Files in and out. The only layer that converts units and origins.

Other programs' files  movies/, tables/, masks, picasso_yaml; sourced says where a value was found
Our own files          camera_file, saved_cameras and project_file, on record_file and records; settings_file
Pictures and pages     density_images, figure_files with figure_drawing, report
Safe writing           atomic with scratch_files and output_kinds, hdf5_writing, tiff_writing
For all of them        damage, fingerprint, folders, spreadsheets
"""
