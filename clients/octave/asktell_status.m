function status = asktell_status(study)
% ASKTELL_STATUS  A struct with budget, completed, failed, pending and done.
  status = run_asktell('status', study, {});
end
