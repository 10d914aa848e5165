"""A log larger than memory, read and validated in shards on disk.

    files -copy-> chunks -deal-> shards of whole assets -validate-> -merge-> -collect-> partitions of whole groups

Each step is a set of jobs that read and write the scratch folder, so that workers may do them, and do them again.
"""
