! One macro for each form of call. NAME is the procedure, LABEL its C function and OWNER the type of its first argument.
#define C_FUNCTION(NAME, ARGUMENTS, LABEL) function NAME ARGUMENTS bind(C, name=LABEL) result(code); use, intrinsic :: iso_c_binding; integer(c_int) :: code

#define BEGIN(NAME, ARGUMENTS, OWNER) subroutine NAME ARGUMENTS; OWNER, intent(in) :: owner; PetscErrorCode, intent(out) :: ierr
#define CALLS(LABEL, ARGUMENTS) interface; C_FUNCTION(c_function, ARGUMENTS, LABEL); integer(c_intptr_t), value :: owner
#define WITH(ARGUMENTS) end function; end interface; ierr = c_function ARGUMENTS

#define ACTION(NAME, LABEL, OWNER) BEGIN(NAME, (owner, ierr), OWNER); CALLS(LABEL, (owner)); WITH((owner%v)); end subroutine

! The argument x is of the type GIVEN; C gets VALUE, of the type PASSED
#define SETTER(NAME, LABEL, OWNER, GIVEN, PASSED, VALUE) BEGIN(NAME, (owner, x, ierr), OWNER); GIVEN, intent(in) :: x; \
  CALLS(LABEL, (owner, y)); PASSED, value :: y; WITH((owner%v, VALUE)); end subroutine
#define SET_INT(NAME, LABEL, OWNER) SETTER(NAME, LABEL, OWNER, PetscInt, PetscInt, x)
#define SET_REAL(NAME, LABEL, OWNER) SETTER(NAME, LABEL, OWNER, PetscReal, PetscReal, x)
#define SET_ENUM(NAME, LABEL, OWNER) SETTER(NAME, LABEL, OWNER, PetscEnum, integer(c_int), x)
#define SET_BOOL(NAME, LABEL, OWNER) SETTER(NAME, LABEL, OWNER, PetscBool, integer(c_int), merge(1_c_int, 0_c_int, x))
#define SET_OBJECT(NAME, LABEL, OWNER, GIVEN) SETTER(NAME, LABEL, OWNER, GIVEN, integer(c_intptr_t), EPBMAddress(x%v))

! C writes y, of the type PASSED, and STORE sets x from it. A PetscBool of any width fits a zeroed integer.
#define GETTER(NAME, LABEL, OWNER, GIVEN, PASSED, STORE) BEGIN(NAME, (owner, x, ierr), OWNER); GIVEN, intent(out) :: x; PASSED :: y; \
  CALLS(LABEL, (owner, y)); PASSED :: y; end function; end interface; y = 0; ierr = c_function(owner%v, y); STORE; end subroutine
#define GET_INT(NAME, LABEL, OWNER) GETTER(NAME, LABEL, OWNER, PetscInt, PetscInt, x = y)
#define GET_REAL(NAME, LABEL, OWNER) GETTER(NAME, LABEL, OWNER, PetscReal, PetscReal, x = y)
#define GET_ENUM(NAME, LABEL, OWNER) GETTER(NAME, LABEL, OWNER, PetscEnum, integer(c_int), x = y)
#define GET_BOOL(NAME, LABEL, OWNER) GETTER(NAME, LABEL, OWNER, PetscBool, integer(c_int), x = y /= 0)
#define GET_OBJECT(NAME, LABEL, OWNER, GIVEN) GETTER(NAME, LABEL, OWNER, GIVEN, integer(c_intptr_t), x%v = y)
#define GET_STRING(NAME, LABEL, OWNER) GETTER(NAME, LABEL, OWNER, character(*), integer(c_intptr_t), call EPBMString(transfer(y, c_null_ptr), x))

#define SET_STRING(NAME, LABEL, OWNER) BEGIN(NAME, (owner, x, ierr), OWNER); character(*), intent(in) :: x; \
  CALLS(LABEL, (owner, y)); character(kind=c_char) :: y(*); WITH((owner%v, trim(x)//c_null_char)); end subroutine

#define GET_COUNTS(NAME, LABEL, OWNER) BEGIN(NAME, (owner, a, b, c, d, ierr), OWNER); PetscInt :: a, b, c, d; \
  CALLS(LABEL, (owner, a, b, c, d)); PetscInt :: a, b, c, d; WITH((owner%v, a, b, c, d)); end subroutine

#define SET_LIST(NAME, LABEL, OWNER, GIVEN) BEGIN(NAME, (owner, n, x, ierr), OWNER); PetscInt, intent(in) :: n; GIVEN, intent(in) :: x(n); \
  CALLS(LABEL, (owner, n, x)); PetscInt, value :: n; GIVEN :: x(*); WITH((owner%v, n, x)); end subroutine

! x points to the library's own array
#define GET_LIST(NAME, LABEL, OWNER, GIVEN) BEGIN(NAME, (owner, n, x, ierr), OWNER); PetscInt, intent(out) :: n; GIVEN, pointer :: x(:); type(c_ptr) :: y; \
  CALLS(LABEL, (owner, n, y)); PetscInt :: n; type(c_ptr) :: y; WITH((owner%v, n, y)); if (ierr == 0) call c_f_pointer(y, x, [n]); end subroutine
