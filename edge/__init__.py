"""From records to products.

Data flows through intake, separation, shots, conditioning, deghost, imaging and attributes.
`daily.flow` is the method in one page, and `pipeline` decides what is due.
"""
