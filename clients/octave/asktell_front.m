function front = asktell_front(study)
% ASKTELL_FRONT  The feasible non-dominated results, as a struct array with id, params and outputs.
  front = run_asktell('export', study, {'--front'});
end
