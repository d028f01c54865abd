! The functions of asktell.h that the module asktell calls.
module asktell_c
  use, intrinsic :: iso_c_binding
  implicit none

  interface
    type(c_ptr) function asktell_message() bind(c)
      import
    end function
    type(c_ptr) function asktell_new(address, name) bind(c)
      import
      character(kind=c_char), intent(in) :: address(*), name(*)
    end function
    subroutine asktell_free(study) bind(c)
      import
      type(c_ptr), value :: study
    end subroutine
    integer(c_int) function asktell_set(study, key, text) bind(c)
      import
      type(c_ptr), value :: study
      character(kind=c_char), intent(in) :: key(*), text(*)
    end function
    integer(c_int) function asktell_add_real(study, name, low, high, log, step) bind(c)
      import
      type(c_ptr), value :: study
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), value :: low, high, step
      integer(c_int), value :: log
    end function
    integer(c_int) function asktell_add_integer(study, name, low, high, step) bind(c)
      import
      type(c_ptr), value :: study
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), value :: low, high, step
    end function
    integer(c_int) function asktell_add_choice(study, name, labels, count) bind(c)
      import
      type(c_ptr), value :: study
      character(kind=c_char), intent(in) :: name(*)
      type(c_ptr), intent(in) :: labels(*)
      integer(c_size_t), value :: count
    end function
    integer(c_int) function asktell_add_catalogue(study, name, numbers, count) bind(c)
      import
      type(c_ptr), value :: study
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(in) :: numbers(*)
      integer(c_size_t), value :: count
    end function
    integer(c_int) function asktell_add_objective(study, name, maximize) bind(c)
      import
      type(c_ptr), value :: study
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int), value :: maximize
    end function
    integer(c_int) function asktell_add_constraint(study, name, rule) bind(c)
      import
      type(c_ptr), value :: study
      character(kind=c_char), intent(in) :: name(*), rule(*)
    end function
    integer(c_int) function asktell_open(study) bind(c)
      import
      type(c_ptr), value :: study
    end function
    integer(c_int) function asktell_sizes(study, variables, objectives, constraints) bind(c)
      import
      type(c_ptr), value :: study
      integer(c_size_t), intent(inout) :: variables, objectives, constraints
    end function
    integer(c_int) function asktell_index(study, variable, position) bind(c)
      import
      type(c_ptr), value :: study
      character(kind=c_char), intent(in) :: variable(*)
      integer(c_size_t), intent(inout) :: position
    end function
    type(c_ptr) function asktell_label(study, variable, number) bind(c)
      import
      type(c_ptr), value :: study
      character(kind=c_char), intent(in) :: variable(*)
      real(c_double), value :: number
    end function
    integer(c_int) function asktell_next(study, id, x, count) bind(c)
      import
      type(c_ptr), value :: study
      integer(c_int64_t), intent(out) :: id
      real(c_double), intent(out) :: x(*)
      integer(c_size_t), value :: count
    end function
    integer(c_int) function asktell_tell(study, id, f, n_f, g, n_g) bind(c)
      import
      type(c_ptr), value :: study
      integer(c_int64_t), value :: id
      real(c_double), intent(in) :: f(*), g(*)
      integer(c_size_t), value :: n_f, n_g
    end function
    integer(c_int) function asktell_fail(study, id, reason, retry) bind(c)
      import
      type(c_ptr), value :: study
      integer(c_int64_t), value :: id
      character(kind=c_char), intent(in) :: reason(*)
      integer(c_int), value :: retry
    end function
    integer(c_int) function asktell_front(study, rows) bind(c)
      import
      type(c_ptr), value :: study
      integer(c_size_t), intent(inout) :: rows
    end function
    integer(c_int) function asktell_front_row(study, row, id, x, f, g) bind(c)
      import
      type(c_ptr), value :: study, id, g
      integer(c_size_t), value :: row
      real(c_double), intent(out) :: x(*), f(*)
    end function
    integer(c_size_t) function strlen(text) bind(c)
      import
      type(c_ptr), value :: text
    end function
  end interface
end module
