"""Monte Carlo studies: one file in, tidy results with their Monte Carlo errors out."""

from lifemix.study.file import read_study
from lifemix.study.result import SavedStudy, StudyResult, load_study
from lifemix.study.run import run_study
from lifemix.study.specification import Study

__all__ = ["SavedStudy", "Study", "StudyResult", "load_study", "read_study", "run_study"]
