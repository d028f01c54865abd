program probe
  use, intrinsic :: ieee_arithmetic
  use asktell
  implicit none
  type(asktell_study) :: study
  integer(asktell_id) :: id
  character(200) :: address
  double precision :: x(1), v
  integer :: stat

  call study%init('no port', 'probe')
  call study%open(stat)
  if (stat == 0 .or. index(study%message(), 'HOST:PORT') == 0) stop 1

  call get_command_argument(1, address)
  call study%init(address, 'probe')
  call study%open()
  do while (study%next(id, x))
    v = x(study%position('v'))
    if (v == 8) then
      call study%fail(id, 'mesh folded')
    else
      call study%tell(id, [merge(ieee_value(v, ieee_quiet_nan), v, v == 7), 0.1d0 + 0.2d0])
    end if
  end do
  call study%close()
end program
