"""The TMB peers. Beside each template is a module that reads its data files and states its input.

None of them uses Baranov's readers or components: only the starting values come from Baranov.
"""
