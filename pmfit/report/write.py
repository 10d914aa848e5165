from pmfit.present.report import write_report as write_report
