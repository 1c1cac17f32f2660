"""Monte Carlo studies: one file in, tidy results with their Monte Carlo errors out."""

from lifemix.study.file import read_study
from lifemix.study.plan import Study
from lifemix.study.run import run_study
from lifemix.study.study_result import StudyResult

__all__ = ["Study", "StudyResult", "read_study", "run_study"]
