from pmfit.worth import value_project as value_project
