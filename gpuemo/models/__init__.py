"""scikit-learn classifiers. The Lightning modules behind the networks are in `networks`."""

from gpuemo.models.base import Classifier
from gpuemo.models.classical import KNN, LDA, SVM, Logistic, NaiveBayes, Template
from gpuemo.models.ensembles import AdaBoost, RandomForest, XGBoost
from gpuemo.models.fusion import Fusion
from gpuemo.models.module import TorchModule
from gpuemo.models.neural import CNN, CRNN4D, LeNet5
from gpuemo.models.wrappers import GroupedSearch, OneVsAll

CLASSIFIERS: dict[str, type[Classifier]] = {
    cls.name: cls
    for cls in (
        Logistic,
        LDA,
        NaiveBayes,
        KNN,
        SVM,
        RandomForest,
        XGBoost,
        AdaBoost,
        Template,
        CNN,
        LeNet5,
        CRNN4D,
    )
}

__all__ = [
    "CLASSIFIERS",
    "CNN",
    "CRNN4D",
    "KNN",
    "LDA",
    "SVM",
    "AdaBoost",
    "Classifier",
    "Fusion",
    "GroupedSearch",
    "LeNet5",
    "Logistic",
    "NaiveBayes",
    "OneVsAll",
    "RandomForest",
    "Template",
    "TorchModule",
    "XGBoost",
]
