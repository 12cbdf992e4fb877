name: svm
C: 10.0
